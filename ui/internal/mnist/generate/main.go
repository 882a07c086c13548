// Command generate writes the playground's sample of MNIST to standard output. Its
// argument is a folder with the four official files, which it checks by their hashes.
package main

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strconv"

	"poisonlab/ui/internal/mnist"
)

var official = map[string]string{
	"train-images-idx3-ubyte.gz": "440fcabf73cc546fa21475e81ea370265605f56be210a4024d2ca8f203523609",
	"train-labels-idx1-ubyte.gz": "3552534a0a558bbed6aed32b30c495cca23d567ec52cac8be1a0730e8010255c",
	"t10k-images-idx3-ubyte.gz":  "8d422c7b0a1c1c79245a5bcf07fe86e33eeafee792b84584aec276f5a2dbc4e6",
	"t10k-labels-idx1-ubyte.gz":  "f7ae60f92e00ec6debd23a6088c31dbd2371eca3ffa0defaefb259924204aec6",
}

// An IDX file's header is its magic number and each size, at four bytes each.
const (
	imagesHeader, labelsHeader = 16, 8
	fullSide                   = 28
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: generate FOLDER > ", mnist.File)
	}
	out := []byte(mnist.Header)
	out = append(out, sample(os.Args[1], "train", mnist.TrainCount)...)
	out = append(out, sample(os.Args[1], "t10k", mnist.TestCount)...)
	if _, err := os.Stdout.Write(out); err != nil {
		log.Fatal(err)
	}
}

// sample takes the first images of each class, by turns.
func sample(folder, part string, count int) []byte {
	images := read(folder, part+"-images-idx3-ubyte.gz")[imagesHeader:]
	labels := read(folder, part+"-labels-idx1-ubyte.gz")[labelsHeader:]
	rows := map[string][]int{}
	for row, label := range labels {
		class := strconv.Itoa(int(label))
		rows[class] = append(rows[class], row)
	}
	var pixels []byte
	for i := range count {
		row := rows[mnist.Classes[i%2]][i/2]
		pixels = append(pixels, halve(images[row*fullSide*fullSide:])...)
	}
	return pixels
}

// halve takes the rounded mean of each square of four pixels.
func halve(image []byte) []byte {
	var small []byte
	for y := range mnist.Side {
		for x := range mnist.Side {
			at := 2*y*fullSide + 2*x
			sum := int(image[at]) + int(image[at+1]) + int(image[at+fullSide]) + int(image[at+fullSide+1])
			small = append(small, byte((sum+2)/4))
		}
	}
	return small
}

func read(folder, name string) []byte {
	packed, err := os.ReadFile(filepath.Join(folder, name))
	if err != nil {
		log.Fatal(err)
	}
	if fmt.Sprintf("%x", sha256.Sum256(packed)) != official[name] {
		log.Fatalf("%s is not the official file: its SHA-256 should be %s", name, official[name])
	}
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		log.Fatal(err)
	}
	content, err := io.ReadAll(reader)
	if err != nil {
		log.Fatal(err)
	}
	return content
}
