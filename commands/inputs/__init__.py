"""From files to staged events: readers/ makes tables of text, and staging/ and trades/ make events of them."""
