package runfile

// LoadStored is LoadFrom for the run.toml of a run that has begun, and must keep its model. A file
// that a release without the keys drive.time_column, lead.heat and model.noise wrote is read as that release
// read it. Resolved writes those keys wherever they make a difference.
func LoadStored(read Reader, path string, assignments []string) (*File, error) {
	return (&File{read: read, stored: true}).load(path, assignments)
}
