"""simhet inside AIMM and Gymnasium."""
