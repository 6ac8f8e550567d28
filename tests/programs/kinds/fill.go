// fill MODE: like fill.c, for a runtime that makes all its system calls itself. It imports little, so that
// it builds fast.
package main

import (
	"os"
	"runtime/debug"
	"strconv"
	"strings"
	"syscall"
	"unsafe"
)

const size, page = 64 << 20, 4096

var block []byte

func must(err error) {
	if err != nil {
		panic(err)
	}
}

func fill(bytes int) {
	block = make([]byte, bytes)
	for at := 0; at < bytes; at += page {
		block[at] = byte(at/page) | 1
	}
}

func heap() {
	fill(size)
	sum := uint64(0)
	for at := 0; at < size; at += page {
		sum = sum*31 + uint64(block[at])
	}
	status, err := os.ReadFile("/proc/self/status")
	must(err)
	os.Stdout.WriteString(strconv.FormatUint(sum, 16) + "\n")
	println(strings.Fields(strings.Split(string(status), "RssAnon:")[1])[0])
}

// The runtime takes pages that it has given back to be zeros.
func released() {
	fill(size / 4)
	start, stale := uintptr(unsafe.Pointer(&block[0])), 0
	block = nil
	debug.FreeOSMemory()
	for at := uintptr(0); at < size/4; at += page {
		if *(*byte)(unsafe.Pointer(start + at)) != 0 {
			stale++
		}
	}
	os.Stdout.WriteString(strconv.Itoa(stale) + " stale pages\n")
}

func start(command []string, attributes *syscall.SysProcAttr) {
	child, err := os.StartProcess(command[0], command,
		&os.ProcAttr{Env: []string{}, Files: []*os.File{os.Stdin, os.Stdout, os.Stderr}, Sys: attributes})
	must(err)
	state, err := child.Wait()
	must(err)
	os.Exit(state.ExitCode())
}

// The child reads its credentials from an evicted page, between its fork and its exec.
func inNamespace() {
	settings := &struct {
		before, after [2 * page]byte
		who           syscall.Credential
		last          [2 * page]byte
	}{who: syscall.Credential{Uid: 1000, Gid: 1000, NoSetGroups: true}}
	fill(size / 4)
	ids := []syscall.SysProcIDMap{{ContainerID: 0, HostID: 0, Size: 2000}}
	start([]string{"/usr/bin/id", "-u"}, &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER,
		UidMappings: ids, GidMappings: ids, Credential: &settings.who})
}

func main() {
	child := func() { start(os.Args[2:], nil) }
	map[string]func(){"heap": heap, "released": released, "namespace": inNamespace, "child": child}[os.Args[1]]()
}
