package store

import (
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
)

// standardCredentials looks where AWS's own tools do, in their order. With no
// source, requests go unsigned, which a public bucket accepts.
func standardCredentials() *credentials.Credentials {
	return credentials.New(&chain{sources: credentialSources()})
}

// A chain that found nothing does not search again at once. The library's
// would wait for the metadata service before every unsigned request.
type chain struct {
	sources       []credentials.Provider
	current       credentials.Provider
	unsignedUntil time.Time
}

// RetrieveWithCredContext stops at a source that is set up and fails. To go on would be
// to act as someone else, or as no one, and then to blame the bucket's permissions.
func (c *chain) RetrieveWithCredContext(cc *credentials.CredContext) (credentials.Value, error) {
	c.current, c.unsignedUntil = nil, time.Time{}
	for _, source := range c.sources {
		value, err := source.RetrieveWithCredContext(cc)
		if err == nil && value.AccessKeyID != "" && value.SecretAccessKey != "" {
			c.current = source
			return value, nil
		}
		if failure := failureOf(source, err); failure != "" {
			return credentials.Value{}, failure
		}
	}
	c.unsignedUntil = time.Now().Add(30 * time.Second)
	return credentials.Value{SignerType: credentials.SignatureAnonymous}, nil
}

func (c *chain) Retrieve() (credentials.Value, error) { return c.RetrieveWithCredContext(nil) }

func (c *chain) IsExpired() bool {
	if c.current != nil {
		return c.current.IsExpired()
	}
	return time.Now().After(c.unsignedUntil)
}

// A credentialError says which source failed, and what to do. It is never
// the source's own text, which may hold a secret.
type credentialError string

func (e credentialError) Error() string { return string(e) }

// failureOf explains a source that gave no keys. It is empty if the source is not set up.
func failureOf(source credentials.Provider, err error) credentialError {
	switch source.(type) {
	case *credentials.FileAWSCredentials:
		switch {
		case profileSetting("aws_access_key_id")+profileSetting("aws_secret_access_key") != "":
			return "the profile's keys cannot be read: give it both aws_access_key_id and aws_secret_access_key"
		case profileSetting("sso_session")+profileSetting("sso_start_url") != "":
			return "the profile's SSO login has expired or failed: run `aws sso login`"
		case profileSetting("credential_process") != "":
			return "the profile's credential_process failed: run that command yourself to see why"
		case os.Getenv("AWS_PROFILE") != "" && profileSetting("role_arn") != "":
			return "the profile's role_arn is not followed: export the role's keys with `aws configure export-credentials`"
		case os.Getenv("AWS_PROFILE") != "" && err != nil:
			return "the profile cannot be found or read: correct AWS_PROFILE, or the shared files"
		}
	case *credentials.IAM:
		switch {
		case os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE") != "":
			return "the web identity was not accepted: check AWS_WEB_IDENTITY_TOKEN_FILE, AWS_ROLE_ARN and the role's trust"
		case os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI")+os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI") != "":
			return "the container's credential service failed: check the role of the task or pod"
		}
	}
	return ""
}

func credentialSources() []credentials.Provider {
	sources := []credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}}
	switch {
	case os.Getenv("AWS_PROFILE") != "":
		return sources // if it is broken, do not act as the machine's role instead
	case os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE")+os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI")+os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI") != "":
		return append(sources, &credentials.IAM{Client: &http.Client{Timeout: 10 * time.Second}})
	case strings.EqualFold(os.Getenv("AWS_EC2_METADATA_DISABLED"), "true"):
		return sources // the library does not know this variable
	}
	// Off EC2 the address may never answer, and no proxy should see the reply.
	direct := &http.Client{Timeout: time.Second, Transport: &http.Transport{}}
	return append(sources, &credentials.IAM{Client: direct, Endpoint: os.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT")})
}
