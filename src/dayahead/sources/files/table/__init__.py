"""From bytes to a table with a header: formats, text, workbooks, borders and limits."""
