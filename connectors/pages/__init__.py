"""The HTML report and the live page. Both are one document, drawn by the same scripts in `assets`."""
