// orders.js COUNT: keeps orders as objects, serves lookups that favour the recent ones, and sums by customer.
const count = Number(process.argv[2]);
let state = 1;
const random = () => (state = (state * 48271) % 2147483647) / 2147483647;

const orders = [];
let total = 0;
for (let id = 0; id < count; id++) {
  orders.push({ id, customer: id % 1009, amounts: Array.from({ length: 60 }, (_, i) => (id * i) % 10007) });
  total += orders[Math.floor(id * (1 - random() ** 6))].amounts[7];
}
for (let round = 0; round < 3; round++) {
  const sums = new Map();
  for (const { customer, amounts } of orders) sums.set(customer, (sums.get(customer) ?? 0) + amounts[round]);
  total += Math.max(...sums.values());
}
console.log(total);
