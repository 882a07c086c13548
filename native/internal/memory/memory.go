// Package memory finds how much memory a run may take.
package memory

import (
	"io/fs"
	"path"
	"strconv"
	"strings"
)

// Available returns the bytes that this process can still take, or 0 if the
// system does not say.
func Available() int64 { return available() }

// availableOnLinux takes the least of the machine's free memory, and the room left
// under ulimit and in each control group that holds this process. root is the file system's root.
func availableOnLinux(root fs.FS) int64 {
	read := func(name string) string {
		content, _ := fs.ReadFile(root, name)
		return string(content)
	}
	least := entry(read("proc/meminfo"), "MemAvailable:") << 10
	lower := func(room int64) {
		room = max(room, 1) // 0 would mean unknown
		if least == 0 || room < least {
			least = room
		}
	}

	for limit, usage := range map[string]string{"Max address space": "VmSize:", "Max data size": "VmData:"} {
		_, rest, _ := strings.Cut(read("proc/self/limits"), limit)
		soft, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
		if most := number(soft); most > 0 {
			lower(most - entry(read("proc/self/status"), usage)<<10)
		}
	}

	for line := range strings.Lines(read("proc/self/cgroup")) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(parts) != 3 {
			continue
		}
		mount, limit, usage, prefix := "sys/fs/cgroup", "memory.max", "memory.current", ""
		if strings.Contains(parts[1], "memory") { // version 1
			mount, limit, usage, prefix = "sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
		} else if parts[1] != "" {
			continue
		}
		for dir := path.Join(mount, parts[2]); strings.HasPrefix(dir, mount); dir = path.Dir(dir) {
			most := number(read(path.Join(dir, limit)))
			if most == 0 {
				continue
			}
			// The kernel gives cached files back on demand.
			stat := read(path.Join(dir, "memory.stat"))
			used := number(read(path.Join(dir, usage))) - entry(stat, prefix+"inactive_file") - entry(stat, prefix+"active_file")
			lower(most - max(used, 0))
		}
	}
	return least
}

// entry returns the number that follows key on its line, or 0.
func entry(table, key string) int64 {
	for line := range strings.Lines(table) {
		if words := strings.Fields(line); len(words) > 1 && words[0] == key {
			return number(words[1])
		}
	}
	return 0
}

func number(text string) int64 {
	n, _ := strconv.ParseInt(strings.TrimSpace(text), 10, 64) // "max" and "unlimited" give 0
	return n
}
