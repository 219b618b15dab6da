"""Record files as the portals and spreadsheets write them. Start at `reader.open_records`.

A file is read twice. The first pass settles what no single row can tell, such as the order of day
and month, and raises InputError where that is ambiguous. The second keeps or drops each row.

The whole
    reader                 opens a file, and hands over its rows
    settings, reasons      what a user can set; why a row is dropped
    result_tables          the rows as the tool's output tables
    checklists, surveys    eBird's visits; absences and complete lists as surveys
From bytes to a table
    sources                the bytes of a file, or of a member of an archive
    opening                finds the tables in a file, and picks the one with the records
    table                  a header and rows; finds the header
    text, encoding         text files; their encoding
    splitting              lines into cells by a separator
    fixed_width            lines into cells by position
    workbook, darwin_core  xlsx sheets; Darwin Core archives
    markup                 the XML that those two read
    gdal_sheets            ods and xls sheets
    wide                   a column for each species, as a row for each record
    linked_tables          records in one table, with their places from another
    plain_table            any other table that a tool is given as text, or under a title
    batches                some thousand rows at a time, and a tally of what was met
Columns
    columns                the names that each role goes by
    profiles               each portal's own columns and words, from a data file
    column_roles           which column plays which role in one table
    check_columns          rejects a guessed column that proves to be of no use
    unused_columns         warns of one that was not used, and looks as if it should be
Cells
    coordinates, degrees   places; the spellings of one coordinate
    grid_references        British, Irish and MGRS squares
    dates, date_order      the spellings of one date; whether day or month comes first
    periods, seasons       when a record was made; the filters of years and months
    amounts                counts and distances
    species, latin         one spelling for each name; what a scientific name looks like
    descriptors            a record's group, dataset, kind and animal
    tracked_animals        many fixes of one individual
    flags, duplicates      what the portals say against a record; repeats
The two passes
    first_pass             gathers the evidence, and decides
    filter_rows            keeps each row, or gives the reason not to
    row_messages           the notes and warnings of the second pass
"""
