"""How results are shown: the terminal, figures, the HTML page and the viewer."""
