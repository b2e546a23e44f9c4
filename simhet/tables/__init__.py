"""Any file as a table. Nothing here knows of networks."""
