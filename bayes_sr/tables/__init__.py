"""Files in: `parse` a source to a grid, `guess` a recipe for it, and `apply` the recipe."""
