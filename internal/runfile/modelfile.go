package runfile

func (f *File) readModelFile(t *Table) {
	t.refuse("has no meaning beside a file", "lattice", "h", "sites", "periodic", "hopping")
	t.Fail("file", "no reader knows this file")
}
