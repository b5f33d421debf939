package main

import (
	"fmt"

	"github.com/tilecast/tilecast/asm/_generate/arm64"
	"github.com/tilecast/tilecast/asm/_generate/arm64/decode"
	"github.com/tilecast/tilecast/asm/_generate/arm64/encode"
)

func generateARM64() error {
	for _, files := range []map[string]func(*arm64.File){
		decode.Files,
		encode.Files,
	} {
		for path, describe := range files {
			if err := arm64.Generate(path, describe); err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
		}
	}
	return nil
}
