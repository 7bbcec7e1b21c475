"""Typesetting: `notation` turns sympy into `boxes`, `breaking` fits them to a line, and a printer writes them."""
