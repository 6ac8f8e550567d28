-- Builds, indexes, updates and sums a table in memory. The caller sets @rows.
CREATE TABLE orders(id INTEGER PRIMARY KEY, customer INTEGER, amount INTEGER, note TEXT);
WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < @rows)
INSERT INTO orders SELECT n, n * 7919 % 1009, n * 104729 % 10007, printf('%0200d', n * 2654435761) FROM numbers;
CREATE INDEX by_customer ON orders(customer, amount);
UPDATE orders SET amount = amount + 1 WHERE id % 7 = 0;
SELECT customer, count(*), sum(amount) FROM orders GROUP BY customer;
SELECT hex(sha3_query('SELECT * FROM orders'));
