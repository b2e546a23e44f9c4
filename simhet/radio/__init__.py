"""Where cells and UEs are, and the gains between them."""
