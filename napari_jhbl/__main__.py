from napari_jhbl.cli import main

if __name__ == "__main__":
    main()
