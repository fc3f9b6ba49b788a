-- Inserts, indexes, joins, groups and sorts.
CREATE TABLE item(id INTEGER PRIMARY KEY, maker INTEGER, name TEXT, price REAL);
INSERT INTO item
  SELECT value, value * 7919 % 1009, printf('item %x', value * 2654435761 % 1000003), value % 977 / 8.0
  FROM generate_series(1, 200000);
CREATE INDEX by_maker ON item(maker);
CREATE INDEX by_name ON item(name);
SELECT count(*), sum(b.price) FROM item a JOIN item b ON b.id = a.maker + 1 WHERE a.name LIKE '%a%';
SELECT maker, avg(price), max(name) FROM item GROUP BY maker ORDER BY 2 DESC, 1 LIMIT 3;
UPDATE item SET price = price * 2, name = upper(name) WHERE id % 3 = 0;
DELETE FROM item WHERE maker % 5 = 0;
SELECT count(DISTINCT name), sum(price) FROM item;
PRAGMA integrity_check;
