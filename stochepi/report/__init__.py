"""Views of results for the terminal, the browser and the notebook."""
