-- The triggers that keep a spatial index current, after the standard's R-tree extension. The last
-- two on updates name the key, so that SQLite without the ST_ functions can still edit the fields.
CREATE TRIGGER {insert} AFTER INSERT ON {table}
WHEN (NEW.{shape} NOT NULL AND NOT ST_IsEmpty(NEW.{shape}))
BEGIN
  INSERT OR REPLACE INTO {index} VALUES (NEW.{key}, {box});
END;

CREATE TRIGGER {update1} AFTER UPDATE OF {shape} ON {table}
WHEN OLD.{key} = NEW.{key} AND (NEW.{shape} NOTNULL AND NOT ST_IsEmpty(NEW.{shape}))
BEGIN
  INSERT OR REPLACE INTO {index} VALUES (NEW.{key}, {box});
END;

CREATE TRIGGER {update2} AFTER UPDATE OF {shape} ON {table}
WHEN OLD.{key} = NEW.{key} AND (NEW.{shape} ISNULL OR ST_IsEmpty(NEW.{shape}))
BEGIN
  DELETE FROM {index} WHERE id = OLD.{key};
END;

CREATE TRIGGER {update3} AFTER UPDATE OF {key} ON {table}
WHEN OLD.{key} != NEW.{key} AND (NEW.{shape} NOTNULL AND NOT ST_IsEmpty(NEW.{shape}))
BEGIN
  DELETE FROM {index} WHERE id = OLD.{key};
  INSERT OR REPLACE INTO {index} VALUES (NEW.{key}, {box});
END;

CREATE TRIGGER {update4} AFTER UPDATE OF {key} ON {table}
WHEN OLD.{key} != NEW.{key} AND (NEW.{shape} ISNULL OR ST_IsEmpty(NEW.{shape}))
BEGIN
  DELETE FROM {index} WHERE id IN (OLD.{key}, NEW.{key});
END;

CREATE TRIGGER {delete} AFTER DELETE ON {table}
WHEN OLD.{shape} NOT NULL
BEGIN
  DELETE FROM {index} WHERE id = OLD.{key};
END;
