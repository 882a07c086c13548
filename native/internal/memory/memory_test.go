package memory

import (
	"testing"
	"testing/fstest"
)

func TestAvailableOnLinux(t *testing.T) {
	const meminfo = "MemTotal: 16 kB\nMemAvailable:    8 kB\n"
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"nothing known": {nil, 0},
		"no limit": {map[string]string{
			"proc/meminfo": meminfo, "proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n",
		}, 8192},
		"ulimit -v": {map[string]string{
			"proc/meminfo": meminfo, "proc/self/status": "VmSize:\t 2 kB\nVmData:\t 1 kB\n",
			"proc/self/limits": "Max data size   unlimited   unlimited   bytes\nMax address space   6000   9000   bytes\n",
		}, 6000 - 2048},
		"a limit on the parent group": {map[string]string{
			"proc/meminfo": meminfo, "proc/self/cgroup": "0::/job/step\n",
			"sys/fs/cgroup/job/step/memory.max": "max\n",
			"sys/fs/cgroup/job/memory.max":      "4000\n",
			"sys/fs/cgroup/job/memory.current":  "3000\n",
			"sys/fs/cgroup/job/memory.stat":     "anon 500\ninactive_file 2000\nactive_file 500\n",
		}, 3500},
		"version 1 in a container": {map[string]string{
			"proc/meminfo": meminfo, "proc/self/cgroup": "5:cpu:/x\n4:memory:/docker/abc\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "2000\n",
			"sys/fs/cgroup/memory/memory.usage_in_bytes": "500\n",
		}, 1500},
	} {
		root := fstest.MapFS{}
		for path, content := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(content)}
		}
		if got := availableOnLinux(root); got != c.want {
			t.Errorf("%s: %d bytes, want %d", name, got, c.want)
		}
	}
}
