-- A small cache makes pages spill, and sorts go to disk.
PRAGMA page_size = 1024;
PRAGMA cache_size = 20;
PRAGMA foreign_keys = ON;
PRAGMA recursive_triggers = ON;

CREATE TABLE maker(id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE COLLATE NOCASE, note DEFAULT 'none');
CREATE TABLE item(
  id INTEGER PRIMARY KEY, maker REFERENCES maker ON DELETE CASCADE ON UPDATE CASCADE,
  price REAL NOT NULL CHECK (price >= 0), label TEXT, body BLOB,
  taxed AS (price * 1.2) STORED, initial AS (substr(label, 1, 1)));
CREATE TABLE tag(item INT REFERENCES item ON DELETE SET NULL DEFERRABLE INITIALLY DEFERRED, word TEXT,
  n INT, PRIMARY KEY (word, n DESC)) WITHOUT ROWID, STRICT;
CREATE TEMP TABLE audit(what, at DEFAULT CURRENT_TIMESTAMP);
CREATE INDEX by_maker ON item(maker, price DESC);
CREATE INDEX by_label ON item(lower(label)) WHERE price > 10;
CREATE VIEW offer(id, name, price) AS SELECT item.id, name, price FROM item JOIN maker ON maker.id = maker;
CREATE TEMP TRIGGER repriced AFTER UPDATE OF price ON item WHEN new.price <> old.price
  BEGIN INSERT INTO audit(what) VALUES (old.id); END;
CREATE TRIGGER guarded BEFORE DELETE ON maker BEGIN SELECT RAISE(IGNORE) WHERE old.id = 1; END;
CREATE TRIGGER offered INSTEAD OF UPDATE ON offer BEGIN UPDATE item SET price = new.price WHERE id = old.id; END;

BEGIN;
WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 60)
  INSERT INTO maker(name) SELECT printf('Maker %03d', i) FROM n;
INSERT INTO item(maker, price, label, body)
  SELECT value % 50 + 1, value * 7919 % 1000 / 10.0, hex(value * 104729 % 9973), zeroblob(value % 9 * 300)
  FROM generate_series(1, 3000);
INSERT INTO tag SELECT id, label, id % 7 FROM item WHERE true
  ON CONFLICT (word, n) DO UPDATE SET item = excluded.item;
SAVEPOINT undone;
DELETE FROM item WHERE id % 3 = 0;
UPDATE maker SET id = id + 1000 WHERE id > 30;
ROLLBACK TO undone;
RELEASE undone;
COMMIT;
BEGIN IMMEDIATE;
UPDATE item SET body = randomblob(900), label = label || 'x';
ROLLBACK;
ANALYZE;

SELECT name, count(*), sum(price), avg(DISTINCT price), min(label), max(taxed), total(price) FILTER (WHERE price > 50),
  length(group_concat(label, ';')) FROM maker LEFT JOIN item ON maker = maker.id
  GROUP BY name HAVING count(*) > 1 ORDER BY 3 DESC NULLS LAST LIMIT 3 OFFSET 1;
SELECT count(*) FROM maker FULL JOIN (SELECT DISTINCT maker AS id, initial FROM item) USING (id);
SELECT count(*) FROM item a, item b WHERE a.label = b.label AND a.id < b.id;
SELECT count(*) FROM item WHERE maker IN (1, 2, 3) AND price BETWEEN 5 AND 60 OR id IN (SELECT item FROM tag WHERE n = 2);
SELECT count(*) FROM item WHERE price = 12.5 OR lower(label) = '3132' AND price > 10 OR (maker, price) > (49, 90);
SELECT count(*) FROM offer WHERE name LIKE 'maker 00%' AND name NOT GLOB '*[3-5]' AND name REGEXP '^M.*(1|2)$'
  AND EXISTS (SELECT 1 FROM tag WHERE item = offer.id) AND price < (SELECT max(price) FROM item WHERE id <> offer.id);
SELECT count(*) FROM (SELECT label, body FROM item ORDER BY body, label COLLATE RTRIM LIMIT 2900);
SELECT maker FROM item UNION SELECT n FROM tag EXCEPT SELECT 3 INTERSECT SELECT id FROM maker ORDER BY 1 LIMIT 3;
SELECT * FROM (SELECT id FROM item UNION ALL SELECT id FROM maker) NATURAL JOIN offer WHERE id = 5;
SELECT count(*) FROM (SELECT n FROM tag UNION SELECT maker FROM item INTERSECT SELECT id FROM maker);
WITH cheap AS MATERIALIZED (SELECT * FROM item WHERE price < 3)
  SELECT row_number() OVER w, rank() OVER w, dense_rank() OVER w, cume_dist() OVER w, percent_rank() OVER w,
    ntile(3) OVER w, lag(label) OVER w, first_value(id) OVER w, nth_value(id, 2) OVER w, last_value(id) OVER w,
    sum(price) OVER (ORDER BY id ROWS BETWEEN 2 PRECEDING AND 1 FOLLOWING),
    max(price) OVER (ORDER BY price RANGE BETWEEN 1 PRECEDING AND 1 FOLLOWING),
    group_concat(id) OVER (w GROUPS 1 PRECEDING EXCLUDE TIES)
  FROM cheap WINDOW w AS (PARTITION BY maker ORDER BY price) LIMIT 50;
SELECT abs(-1), round(2.55, 1), upper('é'), trim(' a '), replace('aXb', 'X', '--'), instr('abc', 'c'), unicode('€'),
  char(8364), quote(x'00ff'), quote(0.1), typeof(NULL), coalesce(NULL, 1), nullif(1, 2), iif(1, 2, 3), max(1, 'a'),
  CAST('12e1' AS INT), CAST(1.5 AS TEXT), CASE 2 WHEN 1 THEN 'a' ELSE 'b' END, ~5 << 2 | 1, 1 IS NOT DISTINCT FROM 2,
  format('%,d %-5s %q %e', 1234567, 'a', 'it''s', 1.5), changes(), last_insert_rowid(), hex(sha3('a')),
  decimal_mul('1.5', '2.25'), ieee754(0.5);
SELECT date('2020-02-29', '+1 year', 'start of month', 'weekday 2'), time('12:00:01.5+02:00'), unixepoch('now'),
  datetime(0, 'unixepoch', 'localtime'), julianday('2000-01-01'), strftime('%Y %j %W %f', 2451545.25);
SELECT json_group_object(name, json_array(id, note)), json_group_array(id) FROM maker WHERE id < 4;
SELECT fullkey, atom, type FROM json_tree(json_patch(json_set('{"a":[1,2.5,"\u00e9"]}', '$.b.c', json('null')), '{"d":true}'));
SELECT value, json_remove('[1,2]', '$[0]'), '{"a":{"b":1}}' ->> '$.a.b' FROM json_each(json_object('k', 1));

UPDATE offer SET price = price + 1 WHERE id % 100 = 0;
UPDATE item SET (price, label) = (m.id, m.name) FROM maker m WHERE m.id = item.id RETURNING item.id;
UPDATE OR REPLACE tag SET n = 0 WHERE n < 3;
REPLACE INTO maker(id, name) VALUES (55, 'maker 056');
DELETE FROM maker WHERE id % 4 = 1;
CREATE TABLE copy AS SELECT * FROM item;
CREATE UNIQUE INDEX wide ON copy(body, id);
ALTER TABLE maker ADD COLUMN country TEXT DEFAULT 'nowhere';
ALTER TABLE item RENAME COLUMN price TO cost;
ALTER TABLE item RENAME cost TO price;
ALTER TABLE copy RENAME TO backup;
ALTER TABLE backup DROP COLUMN taxed;
ATTACH '' AS other;
CREATE TABLE other.backup AS SELECT * FROM backup WHERE 0;
BEGIN;
INSERT INTO other.backup SELECT * FROM main.backup;
DELETE FROM main.backup;
COMMIT;
DETACH other;
DROP INDEX wide;
DROP TABLE backup;
DROP TRIGGER guarded;
REINDEX;
VACUUM;
PRAGMA integrity_check;
PRAGMA foreign_key_check;
PRAGMA wal_checkpoint(TRUNCATE);
PRAGMA optimize;
SELECT count(*) FROM pragma_table_xinfo('item'), pragma_index_list('item'), pragma_foreign_key_list('tag'), pragma_function_list;
SELECT count(*) FROM completion('SEL') UNION ALL SELECT count(*) FROM fsdir('.');
EXPLAIN SELECT * FROM offer ORDER BY name;
EXPLAIN QUERY PLAN SELECT * FROM offer WHERE id IN (SELECT item FROM tag);

.headers on
.mode box
SELECT * FROM maker LIMIT 2;
.mode json
SELECT * FROM offer LIMIT 2;
.mode insert
SELECT * FROM item LIMIT 2;
.mode csv
.once makers.csv
SELECT * FROM maker;
.import makers.csv imported
.parameter set :wanted 2
SELECT name FROM maker WHERE id = :wanted;
.expert
SELECT * FROM tag WHERE item = 3 ORDER BY n;
.tables
.schema --indent
.dump maker
.sha3sum
.lint fkey-indexes
.stats
.backup saved.db
.restore saved.db
DROP VIEW offer;
