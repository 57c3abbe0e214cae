"""The page of `baromon review`: a recording in the browser, and its edits."""
