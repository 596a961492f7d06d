"""
Spreadsheets, in which everything is used, known to be harmless, or put to the user.

1. The **grid** is the cells with their comments and colours: ``grid`` and ``workbook_process``.
2. The **mapping** says what each sheet, column, row and remark is. ``mapping`` holds the value;
   ``layout``, ``sheets``, ``columns``, ``rows`` and ``remarks`` fill it in, by the rules in
   ``headings`` and ``harmless``, and pose a question wherever no rule is sure.
3. The **people** and their arcs follow: ``people``, ``laboratory``, ``links`` and ``arcs``,
   with ``values`` to parse the cells and ``ids`` to find who is meant.

``reader`` takes these steps in turn.
"""
