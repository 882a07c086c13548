package mnist

import (
	"context"
	"errors"
	"syscall/js"
)

// Content fetches the sample's file, through public/worker.js.
func Content(context.Context) ([]byte, error) {
	var content []byte
	done := make(chan error, 1)
	receive := js.FuncOf(func(_ js.Value, args []js.Value) any {
		bytes, failure := args[0], args[1]
		if failure.Truthy() {
			done <- errors.New(failure.String())
			return nil
		}
		content = make([]byte, bytes.Length())
		js.CopyBytesToGo(content, bytes)
		done <- nil
		return nil
	})
	defer receive.Release()
	js.Global().Call("fetchAsset", File, receive)
	err := <-done
	return content, err
}
