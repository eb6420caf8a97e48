### Reading a list of names. Each text gives the cause, then the fix.

list-empty = The list has no names. Put one name on each line. Hidden sheets are not read.
list-too-large = The list is larger than { $most } MiB. Split it, or keep only the names, notes and Telegram ids.
list-too-large-unpacked = The workbook is larger than { $most } MiB when unpacked. Copy the list into a new workbook, or save it as CSV.
list-too-much-text = The cells hold more than { $most } MiB of text. Split the list, or delete the columns you do not need.
list-too-many-rows = The list has more than { $most } rows. Split it into smaller lists.
list-too-many-cells = The list has more than { $most } filled cells. Delete the columns you do not need.
list-not-a-list = This file is not a workbook, CSV or plain text. Save the list as .xlsx or CSV UTF-8, or paste the names.
list-old-workbook = This is an old Office file such as .xls, or it has a password. Save it as .xlsx or CSV UTF-8, without a password.
list-unreadable-workbook = This file is damaged, or is another format such as .ods, .docx or .zip. Save the list as .xlsx or CSV UTF-8.
list-several-sheets = More than one sheet is filled in: “{ $one }” and “{ $other }”. Delete or hide all but the one with the names.
list-encoding = Line { $line } has letters in an unknown encoding, which would be misread. Save the file as CSV UTF-8 or .xlsx.
list-unclosed-quote = A quotation mark (") on line { $line } is not closed. Close it or delete it.
list-mixed-separators = Line { $line } separates its columns differently from the lines above. Use only commas, only semicolons or only tabs.
list-needs-header = Line { $line } has another column, and nothing says what it holds. Put one name on each line, or add a first line that names the columns, such as: username, note, telegram id
list-doubtful-header = Line { $line } could be a header or a subscriber. Begin the list with a header that calls the column of names “username”.
list-name-above-header = Line { $header } looks like a header, but “{ $value }” above it on line { $line } looks like a name. If it is a title, delete it. If it is a name, begin the list with a header that says “username”.
list-no-name-column = The header on line { $line } has no column of names. Call that column “username”.
list-column-twice = The columns “{ $one }” and “{ $other }” mean the same thing. Delete or rename one of them.

list-row-extra-cell = “{ $value }” is beyond the last column. Delete it, or put the whole note in quotation marks (") if it is part of one.
list-row-error-cell = A cell shows the error { $value }. Type its value instead.
list-row-converted-cell = The spreadsheet turned what was typed into “{ $value }”. Format the cell as Text and type it again.
list-row-no-name = This row has “{ $value }” but no name. Add a name or delete the row.
list-row-total = “{ $value }” looks like the sheet’s sum, not a subscriber. Delete the row, or move it up if it is a name.
list-row-marked = This row could not be read as it was in the file. Correct it, then delete “{ $value }” from its end.
