//go:build unix && !linux

package worker

import "syscall"

// processAttributes keeps a terminal's Ctrl-C from a worker that is still starting.
func processAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
