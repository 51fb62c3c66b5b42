"""Build a stock as a recipe says, and check it. Nothing here chooses a column, a unit or an age."""
