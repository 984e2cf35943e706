package store

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
)

// profileSetting returns a setting of the chosen profile in AWS's shared files, or nothing.
// As in AWS's own tools, the credentials file wins over the config file.
func profileSetting(key string) string {
	profile := cmp.Or(os.Getenv("AWS_PROFILE"), "default")
	config := sharedFile("AWS_CONFIG_FILE", "config")
	value := cmp.Or(
		settingIn(sharedFile("AWS_SHARED_CREDENTIALS_FILE", "credentials"), profile, key),
		settingIn(config, "profile "+profile, key),
	)
	if profile == "default" {
		return cmp.Or(value, settingIn(config, profile, key))
	}
	return value
}

// sharedFile returns the text of one of the shared files. One that cannot be read is empty.
func sharedFile(variable, name string) string {
	path := os.Getenv(variable)
	if home, err := os.UserHomeDir(); path == "" && err == nil {
		path = filepath.Join(home, ".aws", name)
	}
	text, _ := os.ReadFile(path)
	return string(text)
}

// settingIn returns the first word of a setting in one section of an INI file.
func settingIn(file, section, key string) string {
	inSection := false
	nestedPast := -1 // lines indented further than this belong to a block such as "s3 ="
	for line := range strings.Lines(file) {
		indent := len(line) - len(strings.TrimLeft(line, " \t"))
		line = strings.TrimSpace(line)
		if header, ok := strings.CutPrefix(line, "["); ok {
			header, _, _ = strings.Cut(header, "]")
			inSection = strings.Join(strings.Fields(header), " ") == section
			nestedPast = -1
			continue
		}
		name, value, ok := strings.Cut(line, "=")
		if !ok || !inSection || line[0] == '#' || line[0] == ';' || nestedPast >= 0 && indent > nestedPast {
			continue
		}
		nestedPast = indent
		if words := strings.Fields(value); strings.TrimSpace(name) == key && len(words) > 0 {
			return words[0]
		}
	}
	return ""
}
