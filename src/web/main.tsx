document.title = 'Lapilli';
