"""One folder for each page. Its ``view.py`` has the ``render`` that the page calls."""
