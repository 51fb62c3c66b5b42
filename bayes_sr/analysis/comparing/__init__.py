"""Score several fits of one stock, weigh them and average over them."""
