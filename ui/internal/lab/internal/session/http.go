package session

// These are net/http's names. Importing it would add an eighth to the WebAssembly.
const (
	methodGet    = "GET"
	methodPost   = "POST"
	methodDelete = "DELETE"

	statusTooLarge    = 413
	statusServerError = 500
)
