//go:build unix

package worker

import (
	"os"
	"os/exec"
)

// attach gives a worker its pipes apart from stdin and stdout, which the program's other init functions may use.
func attach(cmd *exec.Cmd, theirs pipes) error {
	cmd.ExtraFiles = theirs.files()
	cmd.SysProcAttr = processAttributes()
	return nil
}

func inheritedPipes() pipes {
	return pipes{os.NewFile(3, "from host"), os.NewFile(4, "to host"), os.NewFile(5, "lifeline")}
}
