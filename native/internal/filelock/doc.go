// Package filelock lets processes agree on which of them owns a folder.
package filelock
