"""Charts as inline SVG. A report has sixty, which take matplotlib about as long as the models take."""
