package worker

import (
	"fmt"
	"os"
	"os/exec"
	"syscall"
)

const pipesVariable = "POSTERN_WORKER_PIPES"

// attach gives a worker its pipes apart from stdin and stdout, which the program's other init functions may use.
func attach(cmd *exec.Cmd, theirs pipes) error {
	attributes := &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP, HideWindow: true}
	variable := pipesVariable + "="
	for _, file := range theirs.files() {
		handle := syscall.Handle(file.Fd())
		if err := syscall.SetHandleInformation(handle, syscall.HANDLE_FLAG_INHERIT, syscall.HANDLE_FLAG_INHERIT); err != nil {
			return err
		}
		attributes.AdditionalInheritedHandles = append(attributes.AdditionalInheritedHandles, handle)
		variable += fmt.Sprint(uintptr(handle), " ")
	}
	cmd.Env, cmd.SysProcAttr = append(cmd.Env, variable), attributes
	return nil
}

func inheritedPipes() pipes {
	var from, to, lifeline uintptr
	_, _ = fmt.Sscan(os.Getenv(pipesVariable), &from, &to, &lifeline) // with no pipes, the first read ends the worker
	return pipes{os.NewFile(from, "from host"), os.NewFile(to, "to host"), os.NewFile(lifeline, "lifeline")}
}
