package specflag

import (
	"regexp"
	"strings"
)

var needsNoQuotes = regexp.MustCompile(`^[\w%+,./:=@-]+$`)

// Shell joins words into a line that a POSIX shell splits back into them.
func Shell(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = word
		if !needsNoQuotes.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}
