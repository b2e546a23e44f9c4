"""A first scenario from a user's files, with every choice and doubt written beside it."""
