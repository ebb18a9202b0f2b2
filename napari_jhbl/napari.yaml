name: napari-jhbl
display_name: JHBL
categories: [Image Processing]
contributions:
  commands:
    - {id: napari-jhbl.panel, python_name: "napari_jhbl.gui.widgets.panel:Panel", title: JHBL panel}
    - {id: napari-jhbl.load, python_name: "napari_jhbl.gui.widgets.load:LoadWidget", title: Load}
    - {id: napari-jhbl.simulate, python_name: "napari_jhbl.gui.widgets.simulate:SimulateWidget", title: Simulate}
    - {id: napari-jhbl.recover, python_name: "napari_jhbl.gui.widgets.recover:RecoverWidget", title: Recover}
    - {id: napari-jhbl.compare, python_name: "napari_jhbl.gui.widgets.compare:CompareWidget", title: Compare}
    - {id: napari-jhbl.export, python_name: "napari_jhbl.gui.widgets.export:ExportWidget", title: Export}
    - {id: napari-jhbl.plot, python_name: "napari_jhbl.gui.widgets.plot:PlotWidget", title: Plot}
    - {id: napari-jhbl.read, python_name: "napari_jhbl.gui.hooks:get_reader", title: Read with JHBL}
    - {id: napari-jhbl.write, python_name: "napari_jhbl.gui.hooks:write_layer", title: Save with JHBL}
    - {id: napari-jhbl.brain, python_name: "napari_jhbl.gui.hooks:brain", title: Brain sample}
    - {id: napari-jhbl.coast, python_name: "napari_jhbl.gui.hooks:coast", title: Coast sample}
    - {id: napari-jhbl.breathing, python_name: "napari_jhbl.gui.hooks:breathing", title: Breathing sample}
    - {id: napari-jhbl.town, python_name: "napari_jhbl.gui.hooks:town", title: Town sample}
    - {id: napari-jhbl.visits, python_name: "napari_jhbl.gui.hooks:visits", title: Visits sample}
    - {id: napari-jhbl.example1, python_name: "napari_jhbl.gui.hooks:example1", title: Example 1}
  widgets:
    - {command: napari-jhbl.panel, display_name: JHBL panel}
    - {command: napari-jhbl.load, display_name: Load}
    - {command: napari-jhbl.simulate, display_name: Simulate}
    - {command: napari-jhbl.recover, display_name: Recover}
    - {command: napari-jhbl.compare, display_name: Compare}
    - {command: napari-jhbl.export, display_name: Export}
    - {command: napari-jhbl.plot, display_name: Plot}
  readers:
    # TIFF, pictures, .npy and folders are left to napari. The Load widget opens those too.
    - command: napari-jhbl.read
      filename_patterns:
        ["*.cfl", "*.mat", "*.h5", "*.hdf5", "*.mrd", "*.npz", "*.nii", "*.nii.gz", "*.dcm", "*.ima",
         "*.dicom", "*.dat", "*.nitf", "*.ntf", "*.sicd"]
  writers:
    - command: napari-jhbl.write
      display_name: float TIFF, PNG frames, GIF or measurements
      layer_types: [image]
      filename_extensions: [.tif, .tiff, .png, .gif, .npz]
    - command: napari-jhbl.write
      display_name: mask as TIFF, PNG frames or GIF
      layer_types: [labels]
      filename_extensions: [.tif, .tiff, .png, .gif]
  sample_data:
    - {command: napari-jhbl.brain, key: brain, display_name: "MRI: brain with moving ellipses"}
    - {command: napari-jhbl.coast, key: coast, display_name: "SAR: coast with cars and boats"}
    - {command: napari-jhbl.breathing, key: breathing, display_name: "MRI: real breathing series"}
    - {command: napari-jhbl.town, key: town, display_name: "SAR: real series of 21 dates"}
    - {command: napari-jhbl.visits, key: visits, display_name: "MRI: two visits of one head"}
    - {command: napari-jhbl.example1, key: example1, display_name: "1-D: the paper's Example 1"}
