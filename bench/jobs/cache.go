// cache.go COUNT: keeps documents in a map, and reads and replaces them with a Zipf distribution.
package main

// With cgo the program is linked dynamically, and maps its heap through libc.

import "C"

import (
	"fmt"
	"hash/crc32"
	"math/rand"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
)

func main() {
	count, _ := strconv.Atoi(os.Args[1])
	random := rand.New(rand.NewSource(1))
	documents := map[uint64][]byte{}
	// A collector that runs beside the program goes by the clock, so no two runs would be alike.
	debug.SetGCPercent(-1)
	writes := 0
	write := func(key uint64) {
		if writes++; writes%(count/4) == 0 {
			runtime.GC()
		}
		documents[key] = make([]byte, 2000)
		random.Read(documents[key][:64])
	}
	for key := 0; key < count; key++ {
		write(uint64(key))
	}
	keys := rand.NewZipf(random, 1.1, 20, uint64(count-1))
	var sum uint32
	for i := 0; i < 5*count; i++ {
		if key := keys.Uint64(); i%8 == 0 {
			write(key)
		} else {
			sum += crc32.ChecksumIEEE(documents[key])
		}
	}
	fmt.Println(sum)
}
