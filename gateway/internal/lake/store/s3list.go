package store

import (
	"cmp"
	"context"
	"path"
	"strings"

	"github.com/minio/minio-go/v7"
)

// Top implements [Store].
func (s *S3) Top(ctx context.Context) ([]Entry, error) {
	objects, err := s.list(ctx, "", false)
	if err != nil {
		return nil, err
	}
	var entries []Entry
	for _, object := range objects {
		name, folder := strings.CutSuffix(object.Name, "/")
		if err := refuseLog(".", name); err != nil {
			return nil, err
		}
		if name == IcebergLog && folder {
			if err := s.refuseIceberg(ctx); err != nil {
				return nil, err
			}
		}
		if name != "" && !hidden(name, folder) {
			entries = append(entries, Entry{Name: name, Folder: folder})
		}
	}
	return entries, nil
}

func (s *S3) refuseIceberg(ctx context.Context) error {
	objects, err := s.list(ctx, IcebergLog+"/", false)
	for _, object := range objects {
		err = cmp.Or(err, refuseLog(IcebergLog, path.Base(object.Name)))
	}
	return err
}

// Walk implements [Store].
func (s *S3) Walk(ctx context.Context, e Entry) (*Listing, error) {
	under := e.Name
	if e.Folder {
		under += "/"
	}
	objects, err := s.list(ctx, under, e.Folder)
	if err != nil {
		return nil, err
	}
	listing := &Listing{Pages: 1 + len(objects)/pageSize}
	for _, object := range objects {
		keep, err := admit(object.Name)
		if err != nil {
			return nil, err
		}
		if keep && (e.Folder || object.Name == e.Name) {
			listing.Files = append(listing.Files, object)
		}
	}
	listing.sort()
	return listing, nil
}

// admit treats each step of a key as a walk through folders would.
func admit(key string) (bool, error) {
	steps := strings.Split(key, "/")
	for i := 1; i < len(steps); i++ {
		if err := refuseLog(strings.Join(steps[:i], "/"), steps[i]); err != nil {
			return false, err
		}
		if steps[i-1] == SparkLog { // even a draft shows that there is a list
			break
		}
		if hidden(steps[i], i < len(steps)-1) && !IsCommitList(strings.Join(steps[:i+1], "/")) {
			return false, nil
		}
	}
	return !strings.HasSuffix(key, "/"), nil
}

// list returns every key that starts with under, or none.
func (s *S3) list(ctx context.Context, under string, recursive bool) (files []File, err error) {
	err = s.retry(ctx, cmp.Or(strings.TrimSuffix(under, "/"), "."), func(ctx context.Context, alive func()) error {
		files = nil
		options := minio.ListObjectsOptions{Prefix: s.prefix + under, Recursive: recursive, MaxKeys: pageSize, FetchOwner: new(false)}
		seen := map[string]bool{}
		for object := range s.client.ListObjectsIter(ctx, s.bucket, options) {
			if object.Err != nil {
				return object.Err
			}
			// Some stores repeat a folder on the next page.
			if name, ok := strings.CutPrefix(object.Key, s.prefix); ok && !seen[name] {
				alive()
				seen[name] = true
				stamp := cmp.Or(object.ETag, object.LastModified.String())
				files = append(files, File{Name: name, Size: object.Size, Stamp: stamp})
			}
		}
		return nil
	})
	return files, err
}
