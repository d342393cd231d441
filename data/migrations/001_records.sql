-- One row a record. `position` keeps each collection in the order its records were first stored.
CREATE TABLE records (
  position   INTEGER PRIMARY KEY,
  collection TEXT NOT NULL,
  key        TEXT NOT NULL,
  value      TEXT NOT NULL CHECK (json_valid(value)),
  UNIQUE (collection, key)
) STRICT;
