"""Files as plain data: tables, JSON documents and atomic writes."""
