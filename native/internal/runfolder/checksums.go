package runfolder

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"poisonlab/shared/versioned"
)

func readChecksums(dir string) (map[string]string, error) {
	text, err := os.ReadFile(filepath.Join(dir, ChecksumFile))
	if err != nil {
		return nil, err
	}
	sums := map[string]string{}
	for line := range strings.Lines(string(versioned.UTF8(text))) {
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		if len(words) != 2 || len(words[0]) != 2*sha256.Size || !slices.Contains(allFiles, words[1]) {
			return nil, fmt.Errorf("%s has a line that is not the checksum of a run's file: %.80q", ChecksumFile, line)
		}
		sums[words[1]] = words[0]
	}
	return sums, nil
}

// Changed names the files of dir that are not as they were written. Its error is
// fs.ErrNotExist if the folder has no checksums.
func Changed(dir string) ([]string, error) {
	sums, err := readChecksums(dir)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Clone(allFiles), func(name string) bool {
		return name == ChecksumFile || checksum(filepath.Join(dir, name)) == sums[name]
	}), nil
}

// checksum is empty for a file that cannot be read.
func checksum(path string) string {
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, file); err != nil {
		return ""
	}
	return hex.EncodeToString(sum.Sum(nil))
}
