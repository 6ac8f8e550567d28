// Objects, typed arrays, compiled code and a child process, reduced to one digest.
const { createHash } = require("crypto");
const { execFileSync } = require("child_process");
const { gunzipSync, gzipSync } = require("zlib");

const hash = createHash("sha256");
const records = new Map();
for (let i = 0; i < 150000; i++)
    records.set(`key${i}`, { i, text: (i * 7919).toString(36).repeat(4), list: [i, i + 1] });
const numbers = Float64Array.from({ length: 1 << 20 }, (_, i) => Math.sqrt(i));
for (let round = 0; round < 2; round++) {
    const text = gunzipSync(gzipSync(JSON.stringify([...records.values()]))).toString();
    hash.update(text).update(numbers).update(execFileSync("echo", [String(JSON.parse(text).length)]));
}
console.log(hash.digest("hex"));
