// Package architecture holds no code, only the tests of the rules that
// docs/architecture.md states about packages.
package architecture
