package jfif

import "fmt"

// An OptionError is an error that another value of an option would cure. A
// program that offers the option under a name of its own finds it with [errors.As].
type OptionError struct {
	Err    error  // the cause, which does not name the option
	Option string // the field or fields to set, such as "MaxPixels"
}

func (e *OptionError) Error() string { return fmt.Sprintf("%v (%s)", e.Err, e.Option) }

// Unwrap returns the cause.
func (e *OptionError) Unwrap() error { return e.Err }
