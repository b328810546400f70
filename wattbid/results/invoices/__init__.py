"""Each member's monthly invoice: as a table, as a page to print, and as a workbook."""
