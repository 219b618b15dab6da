"""Record files as the portals and spreadsheets write them. Start at `reader.open_records`."""
